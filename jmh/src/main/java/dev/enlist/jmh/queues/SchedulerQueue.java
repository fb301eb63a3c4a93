package dev.enlist.jmh.queues;

import com.github.kagkarlsson.scheduler.Scheduler;
import com.github.kagkarlsson.scheduler.task.helper.OneTimeTask;
import com.github.kagkarlsson.scheduler.task.helper.Tasks;
import dev.enlist.jmh.harness.Testbed;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.SQLException;
import java.time.Duration;
import java.time.Instant;
import java.util.Objects;
import javax.sql.DataSource;
import org.jspecify.annotations.Nullable;

/**
 * db-scheduler, polling with lock-and-fetch. A job has no data to decode, as its id is its number. The handler's insert and
 * the job's removal commit separately, as they do by default.
 */
final class SchedulerQueue implements JobQueue.Stored {

    private final Testbed bed;
    private final DataSource pool;
    private final int threads;
    private final int mostAhead;
    private @Nullable Scheduler scheduler;
    private @Nullable OneTimeTask<Void> task;

    /** @param mostAhead how many jobs it fetches for each thread */
    SchedulerQueue(Testbed bed, DataSource pool, int threads, int mostAhead) {
        this.bed = bed;
        this.pool = pool;
        this.threads = threads;
        this.mostAhead = mostAhead;
        bed.execute(
                "create table if not exists scheduled_tasks (task_name text, task_instance text, task_data bytea,"
                        + " execution_time timestamptz not null, picked boolean not null, picked_by text,"
                        + " last_success timestamptz, last_failure timestamptz, consecutive_failures int,"
                        + " last_heartbeat timestamptz, version bigint not null, priority smallint,"
                        + " primary key (task_name, task_instance))",
                "create index if not exists by_time on scheduled_tasks (execution_time)",
                "create index if not exists by_heartbeat on scheduled_tasks (last_heartbeat)");
    }

    @Override
    public String name() {
        return "db-scheduler, " + threads + " threads, " + mostAhead + " jobs ahead for each";
    }

    @Override
    public void fill(int jobs) {
        bed.execute(
                "truncate scheduled_tasks",
                "insert into scheduled_tasks (task_name, task_instance, execution_time, picked, version)"
                        + " select 'job', n, clock_timestamp(), false, 1 from generate_series(1, " + jobs + ") n",
                "analyze scheduled_tasks");
    }

    @Override
    public Runnable start(Runnable begun, Runnable written) {
        task = Tasks.oneTime("job").execute((job, context) -> {
            begun.run();
            try (Connection connection = pool.getConnection();
                    PreparedStatement insert = connection.prepareStatement("insert into effect values (?)")) {
                insert.setInt(1, Integer.parseInt(job.getId()));
                insert.executeUpdate();
            } catch (SQLException failure) {
                throw new IllegalStateException(failure);
            }
            written.run();
        });
        Scheduler started = Scheduler.create(pool, task)
                .threads(threads)
                .pollUsingLockAndFetch(mostAhead / 5.0, mostAhead)
                .pollingInterval(Duration.ofMillis(500))
                .enableImmediateExecution()
                .build();
        scheduler = started;
        started.start();
        return started::stop;
    }

    @Override
    public long send(int number) {
        long before = System.nanoTime();
        Objects.requireNonNull(scheduler)
                .scheduleIfNotExists(Objects.requireNonNull(task).instance(Integer.toString(number)), Instant.now());
        return before;
    }

    @Override
    public long left() {
        return bed.queryLong("select count(*) from scheduled_tasks");
    }
}
