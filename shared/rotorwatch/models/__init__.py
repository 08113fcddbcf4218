"""Normal-behaviour models behind one interface."""
