def idle(h):
    return lambda received: received
