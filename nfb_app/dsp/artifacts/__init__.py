"""Finds blinks, muscle, movement and faulty electrodes in live EEG."""
