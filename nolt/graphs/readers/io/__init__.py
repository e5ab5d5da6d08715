"""From a path to text: unpacking, decoding, and the limits on size."""
