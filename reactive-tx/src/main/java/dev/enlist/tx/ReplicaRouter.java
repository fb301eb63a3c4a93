package dev.enlist.tx;

import dev.enlist.tx.internal.replica.Router;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import java.time.Duration;
import reactor.core.publisher.Mono;

/**
 * Sends {@code readOnly()} transactions to PostgreSQL's streaming standbys in turn, and all else to the primary. The
 * primary also takes reads that are SERIALIZABLE or distributed, and those for which every standby is down, slow or
 * behind. By default a standby has 1 s to answer and 100 ms to catch up, and may lag by 30 s. One that fails is left
 * alone for 5 s.
 *
 * <p>It lends the pools' own connections, and closing the pools stays with you. It is thread-safe, and each option
 * returns a copy. To a transaction each copy is a database of its own, as is the primary's pool, so use one throughout.
 * It is an interface so that Spring can proxy it.
 *
 * <p>Do not implement this interface: later releases may add methods.
 */
public interface ReplicaRouter extends ConnectionFactory {

    /**
     * Routes between these pools. Nothing connects. With no standbys, the primary serves everything.
     *
     * <p>A standby that fails or is not in recovery is logged once, and after each pause one read tries it. A read asks
     * a standby how far it is, in one round trip, on a new connection, when the last answer is a second old, and when
     * that answer does not cover the read's position. Each router learns this by itself.
     *
     * @throws IllegalArgumentException if one of them is not PostgreSQL, or is itself a router
     */
    static ReplicaRouter of(ConnectionFactory primary, ConnectionFactory... standbys) {
        return Router.of(primary, standbys);
    }

    /**
     * How long a standby may take to lend a connection, or to say how far it is, before the next is tried. It is then
     * left alone like one that has failed, but only until the late connection comes.
     */
    ReplicaRouter standbyTimeout(Duration limit);

    /**
     * How long a read waits for a standby that is behind, before the primary serves it. Zero asks each just once. After
     * a wait in vain, reads that need as much do not wait for that standby for 1 s.
     */
    ReplicaRouter catchUpTimeout(Duration limit);

    /**
     * A standby serves only while it has all that the primary had committed this long ago. While the primary does not
     * answer, its last known position counts. The primary is asked for it twice in each such period while reads arrive.
     * After a failover, a standby that still follows the old primary soon falls outside this limit.
     */
    ReplicaRouter maxLag(Duration limit);

    /**
     * Subscribing asks the primary, in one round trip, for a position that covers all that has committed so far.
     * Cancelling stops the query. Inside a transaction, whose writes it could not cover, it fails with {@link
     * ScopeViolationException}: subscribe after the scope, or in {@code afterCommit}.
     *
     * <p>It covers commits made with {@code synchronous_commit=off}, and with them all else that has been logged. A
     * standby gets only what has been flushed, so on a quiet server the primary may serve such a read for some seconds.
     */
    Mono<WalPosition> position();

    /**
     * Subscribing borrows a connection, which the subscriber must close: from the primary, unless a {@code readOnly()}
     * transaction is asking. Cancelling is passed to the primary's pool, and never to a standby's, whose connection
     * goes back when it comes.
     */
    @Override
    Mono<Connection> create();
}
