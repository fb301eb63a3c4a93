package dev.enlist.tx;

/** Work arrived after its transaction had ended. It was not sent. */
public final class TransactionEndedException extends TransactionException {

    /** Creates the error. */
    public TransactionEndedException(String message) {
        super(message);
    }
}
