"""Studies: allocation, enrolment, visits and the blind."""
