package dev.enlist.tx.internal.failure;

/**
 * The cause that tells the Spring Boot starter that {@code run(Flux)} held too many items, so that the starter can
 * suggest its own remedy.
 */
public final class TooManyHeldItems extends RuntimeException {

    public TooManyHeldItems(int limit) {
        super("More than " + limit + " items were emitted.", null, false, false);
    }
}
