package dev.enlist.tx.internal.failure;

/** Says where a failure happened. It is attached as suppressed, so that the failure keeps its type and message. */
public class FailureNote extends RuntimeException {

    public FailureNote(String message) {
        super(message, null, false, false);
    }
}
