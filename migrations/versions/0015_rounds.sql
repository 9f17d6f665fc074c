ALTER TABLE rounds ADD stage text;
