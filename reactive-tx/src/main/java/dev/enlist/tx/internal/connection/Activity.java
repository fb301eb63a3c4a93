package dev.enlist.tx.internal.connection;

/** What a scope's time is spent on. Where several go on at once, the time counts for the first of them here. */
public enum Activity {
    STATEMENT("in statements"),
    CONNECTION("waiting for a connection"),
    COMMIT("in COMMIT"),
    TURN("waiting for its turn"),
    /** Another client has made a statement outside a transaction, and still has the connection. */
    CLIENT("with another client"),
    SHARED_READ("in shared reads"),
    BETWEEN_RETRIES("between retries"),
    /** None of the others. */
    APPLICATION("in the application's code");

    static final Activity[] ALL = values();

    private final String phrase;

    Activity(String phrase) {
        this.phrase = phrase;
    }

    /** The words that follow a time, as in "3 s between retries". */
    public String phrase() {
        return phrase;
    }
}
