package dev.enlist.tx;

import reactor.core.publisher.Mono;

/**
 * The consent that {@link TransactionScope#runExplicit} needs before it commits.
 *
 * <p>Do not implement this interface: later releases may add methods.
 */
public interface Vote {

    /**
     * Votes to commit when subscribed; it should be the body's last step. A second vote, or a statement after the
     * vote, fails with {@link ScopeViolationException}. It completes at once, so there is nothing to cancel.
     */
    Mono<Void> complete();
}
