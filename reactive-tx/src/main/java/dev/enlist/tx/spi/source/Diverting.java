package dev.enlist.tx.spi.source;

import reactor.util.context.ContextView;

/**
 * A factory that may serve a borrower from another server than the one that it unwraps to. When it does not, it runs the
 * {@code Runnable} that the borrower's Context may hold under {@code Diverting.class}.
 */
public interface Diverting {

    /** The second Context, with what the first asks of the server that is chosen. */
    ContextView carryDemands(ContextView from, ContextView to);
}
