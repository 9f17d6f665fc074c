"""The six methods of the SAS-CBSD protocol, as a layer over leases.

Each takes a whole request, and answers all its items with a fixed number of statements. The caller is a
certificate, not an account, so they run as the broker and see only the devices that have that certificate.
Nothing here bids, spends or changes a lease's time.
"""
