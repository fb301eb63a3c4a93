package dev.enlist.jmh.queues;

import dev.enlist.jmh.harness.Clients;
import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.tx.TransactionScope;
import java.util.concurrent.CompletableFuture;
import reactor.core.publisher.Flux;

/** The outbox handler's transactions alone, with nothing stored, claimed or removed. No outbox can be faster than this. */
final class NoQueue implements JobQueue {

    private static final TransactionScope SCOPE = TransactionScope.required().background();

    private final Query insert;
    private int jobs;

    NoQueue(Database db) {
        this.insert = db.sql("insert into effect values (:number)");
    }

    @Override
    public void fill(int count) {
        jobs = count;
    }

    @Override
    public Runnable start(Runnable begun, Runnable written) {
        CompletableFuture<Void> all = Flux.range(1, jobs)
                .doOnNext(number -> begun.run())
                .flatMap(
                        number ->
                                SCOPE.run(insert.bind("number", number).defer().doOnSuccess(queued -> written.run())),
                        Clients.POOL_SIZE)
                .then()
                .toFuture();
        return all::join;
    }

    @Override
    public long left() {
        return 0;
    }
}
