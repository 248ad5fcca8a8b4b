"""The stages of the GMM-MRF method: standardisation, the mixture and the Markov field."""
