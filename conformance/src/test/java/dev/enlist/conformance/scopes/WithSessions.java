package dev.enlist.conformance.scopes;

import dev.enlist.conformance.servers.NeedsOwnSession;
import dev.enlist.tx.TransactionScope;
import java.util.concurrent.ThreadLocalRandom;
import reactor.core.publisher.Mono;
import reactor.util.context.ContextView;

/** The vocabulary of the session tests. */
@NeedsOwnSession("a session is one of the server's")
abstract class WithSessions extends WithScopes {

    static final TransactionScope SESSION = TransactionScope.session();

    /** Advisory locks are not kept apart by schema. */
    final int key = ThreadLocalRandom.current().nextInt(1, Integer.MAX_VALUE);

    Mono<Integer> pid() {
        return db.sql("select pg_backend_pid()").mapTo(Integer.class).one();
    }

    Mono<String> lock() {
        return text("select pg_advisory_lock(" + key + ")::text");
    }

    long locks() {
        return pg.queryLong("select count(*) from pg_locks where locktype = 'advisory' and objid = " + key);
    }

    /** Subscribes the work as if it stood where the Context was taken. */
    static <T> Mono<T> in(ContextView context, Mono<T> work) {
        return work.contextWrite(inner -> inner.putAll(context));
    }
}
