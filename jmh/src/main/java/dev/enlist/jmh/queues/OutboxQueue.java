package dev.enlist.jmh.queues;

import dev.enlist.jmh.harness.Testbed;
import dev.enlist.outbox.Outbox;
import dev.enlist.outbox.RunningWorker;
import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.tx.TransactionScope;
import java.time.Duration;
import java.util.Objects;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Enlist's outbox, with the default options. */
final class OutboxQueue implements JobQueue.Stored {

    private final Testbed bed;
    private final Outbox outbox;
    private final Query insert;

    OutboxQueue(Testbed bed, Database db) {
        this.bed = bed;
        this.outbox = Outbox.of(db);
        this.insert = db.sql("insert into effect values (:number)");
        outbox.initialize().block();
    }

    @Override
    public String name() {
        return "Enlist";
    }

    @Override
    public void fill(int jobs) {
        bed.execute("truncate enlist_outbox, enlist_outbox_changed");
        add(jobs);
    }

    /** Stores as many messages of one key first, behind one whose topic no worker knows. */
    void fillBehindBlocked(int jobs, int blocked) {
        fill(0);
        TransactionScope.required()
                .run(Flux.range(0, blocked + 1)
                        .concatMap(i -> outbox.message(i == 0 ? "unknown" : "job", 0)
                                .orderedBy("blocked")
                                .send()))
                .blockLast();
        add(jobs);
    }

    private void add(int jobs) {
        bed.execute(
                "insert into enlist_outbox (topic, payload, settings, ready_at, due_at)"
                        + " select 'job', n, '{}', clock_timestamp(), clock_timestamp() from generate_series(1, " + jobs
                        + ") n",
                "analyze enlist_outbox");
    }

    @Override
    public Runnable start(Runnable begun, Runnable written) {
        RunningWorker worker = outbox.worker()
                .on("job", Integer.class, (number, delivery) -> {
                    begun.run();
                    return insert.bind("number", number).defer().doOnSuccess(queued -> written.run());
                })
                .start();
        return () -> worker.stop(Duration.ofMinutes(1)).block();
    }

    @Override
    public long send(int number) {
        Mono<Long> sent = outbox.message("job", number).send().then(Mono.fromSupplier(System::nanoTime));
        return Objects.requireNonNull(TransactionScope.required().run(sent).block());
    }

    @Override
    public long left() {
        return bed.queryLong("select count(*) from enlist_outbox where key is null");
    }
}
