"""Which traces there are: what each channel is, and how channels are paired."""
