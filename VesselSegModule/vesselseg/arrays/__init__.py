"""Array operations that know millimetres but no anatomy."""
