package dev.enlist.sql.internal.driver;

/** Says where a failure happened. It is attached as suppressed, so that the failure keeps its type and message. */
public final class FailureNote extends RuntimeException {

    public FailureNote(String message) {
        super(message, null, false, false);
    }
}
