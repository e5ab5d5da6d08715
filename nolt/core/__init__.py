"""What every other part builds on: requests and answers, protocols, errors, arrays and the device."""
