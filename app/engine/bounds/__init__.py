"""Upper bounds on the welfare of any allocation. Start reading at `lagrangian`."""
