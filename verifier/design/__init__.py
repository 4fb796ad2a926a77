"""The search for decoders that correct more errors."""
