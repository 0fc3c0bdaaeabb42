"""File to file: inputs, the one stream, batches and the cluster."""
