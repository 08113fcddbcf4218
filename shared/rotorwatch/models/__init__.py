"""Normal-behaviour models (NBMs) behind one interface."""
