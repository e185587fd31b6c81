"""pymoo callbacks. They act in `_update`, the only hook that `CallbackCollection` passes on."""
