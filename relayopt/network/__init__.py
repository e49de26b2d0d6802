"""Link graphs, clusters, connectivity and verification."""
