package dev.enlist.tx.internal.failure;

/** The cause by which the starter knows that {@code run(Flux)} has overflowed, so that it can name its own remedy. */
public final class TooManyHeldItems extends RuntimeException {

    public TooManyHeldItems(int limit) {
        super("More than " + limit + " items were emitted.", null, false, false);
    }
}
