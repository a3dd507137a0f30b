"""One file per model; `pricing.models.registry` names them."""
