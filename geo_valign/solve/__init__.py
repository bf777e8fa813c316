"""The search for a profile. Whatever a method finds is priced and checked by the evaluator."""
