package dev.enlist.tx.internal.connection;

/** Whose work a lease is for. */
public interface Borrower {

    Borrower STATEMENT = () -> "a statement outside a transaction";
    Borrower CLIENT = () -> "another client outside a transaction";
    Borrower SHARED_READS = () -> "shared reads";
    Borrower ENLIST = () -> "Enlist itself";

    /** How a list of a pool's holders names it. */
    String label();

    /** Ends the borrower's scope with the error, as a deadline would. Returns false if it has no scope to end. */
    default boolean abort(Throwable cause) {
        return false;
    }
}
