package dev.enlist.outbox;

/** A key was given to {@link Once#run} with another fingerprint than it was first used with. The body has not run. */
public final class KeyReusedException extends RuntimeException {

    /** Creates the error. */
    public KeyReusedException(String message) {
        super(message);
    }
}
