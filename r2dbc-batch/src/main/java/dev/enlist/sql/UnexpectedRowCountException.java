package dev.enlist.sql;

/** {@link Query#updateOne()} found no row, or more than one. Nothing that the statement wrote will be committed. */
public final class UnexpectedRowCountException extends RuntimeException {

    private static final long serialVersionUID = 1L;

    private final long count;

    /** Creates an exception for a statement that affected this many rows. */
    public UnexpectedRowCountException(String message, long count) {
        super(message);
        this.count = count;
    }

    /** How many rows the statement affected. With optimistic locking, 0 means that the row has changed or gone. */
    public long count() {
        return count;
    }
}
