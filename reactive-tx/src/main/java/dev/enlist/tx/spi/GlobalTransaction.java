package dev.enlist.tx.spi;

import dev.enlist.tx.TransactionScope;
import java.util.List;
import reactor.core.publisher.Mono;

/**
 * A group of any number of transactions, called branches, that commit as one. Each branch gives its connection back
 * once it is prepared, so there may be more branches than connections, up to the server's
 * {@code max_prepared_transactions}. Branches do not see each other's work, and a branch that waits for another's lock
 * waits until its own deadline.
 */
public interface GlobalTransaction {

    /** The id of the decision, which is part of each branch's {@code gid}. */
    String id();

    /**
     * Subscribing runs the work in a new transaction with the scope's options, retry policy included, and ends it with
     * PREPARE TRANSACTION. The result therefore means prepared, not committed. After-commit and after-rollback hooks
     * and listeners hear the global outcome. An error, a rollback or cancelling dooms the global transaction.
     */
    <T> Mono<T> branch(TransactionScope scope, Mono<T> work);

    /** After the commit, the participants that could not be told to commit. They show the work only after recovery. */
    List<String> pendingParticipants();
}
