"""The messages of WInnForum's SAS-CBSD protocol, WINNF-TS-0016. A CBSD is a radio; the SAS is the broker."""
