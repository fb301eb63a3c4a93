package dev.enlist.tx.internal.state;

import dev.enlist.tx.internal.source.Source;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** Commits a transaction that has lanes to several databases as one. */
public interface CommitProtocol {

    /** Throws if the database cannot take part. */
    void requireParticipant(Source source);

    /**
     * Commits the transaction on all its lanes.
     *
     * @param alone commits one lane in the ordinary way; used unless several lanes have written
     */
    Mono<Void> commit(Tx tx, Function<Lane, Mono<Void>> alone);

    /** Decides one outcome for several transactions, which are called its branches. */
    interface Superior {

        /** Prepares the branch, and takes over its outcome. */
        Mono<Void> prepare(Tx branch, Ending ending);
    }

    /** What a prepared branch's owner has left to do: tell its listeners and run its hooks. */
    interface Ending {

        /** Ends the branch with the global outcome. The failure is null if the branches have committed. */
        Mono<Void> after(@Nullable Throwable failure, List<String> pending);
    }
}
