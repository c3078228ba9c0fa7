"""Root finding over a black-box sampler; no finance. Internal: `riskcore` exports the public names."""
