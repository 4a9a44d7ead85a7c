"""Life tables, by cause too, and changes of their age grid."""
