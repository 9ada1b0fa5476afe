"""One module for each kind of write. Each locks its programme, writes the audit entry and calls `settle`."""
