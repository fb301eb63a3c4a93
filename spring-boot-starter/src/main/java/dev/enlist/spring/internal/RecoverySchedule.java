package dev.enlist.spring.internal;

import dev.enlist.tx.Coordinator;
import dev.enlist.tx.RecoveryReport;
import java.time.Duration;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.springframework.context.SmartLifecycle;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.Logger;
import reactor.util.Loggers;

/** Runs each coordinator's recovery at start and then periodically. A failure is logged, and the next round goes on. */
public final class RecoverySchedule implements SmartLifecycle {

    private static final Logger LOG = Loggers.getLogger(Coordinator.class);

    /** How long a database that does not answer can hold up the next round. */
    private static final Duration ROUND_LIMIT = Duration.ofMinutes(5);

    private final Map<String, Coordinator> coordinators;
    private final EnlistProperties.Recovery options;
    private volatile @Nullable Disposable rounds;

    public RecoverySchedule(Map<String, Coordinator> coordinators, EnlistProperties.Recovery options) {
        this.coordinators = coordinators;
        this.options = options;
    }

    @Override
    public int getPhase() {
        return TableCreation.PHASE;
    }

    @Override
    public void start() {
        Flux<Void> all = Flux.empty();
        for (Map.Entry<String, Coordinator> bean : coordinators.entrySet()) {
            Mono<Void> tables = tablesOf(bean.getKey(), bean.getValue()).attempt();
            tables.block();
            if (options.enabled()) {
                all = all.mergeWith(tables.then(recover(bean.getKey(), bean.getValue()))
                        .then(Mono.delay(options.interval()).then())
                        .repeat());
            }
        }
        rounds = all.subscribe();
    }

    private TableCreation tablesOf(String name, Coordinator coordinator) {
        return new TableCreation(
                LOG,
                "The Coordinator bean \"" + name + "\"",
                "enlist.recovery.create-tables",
                options.createTables(),
                coordinator::initialize);
    }

    private static Mono<RecoveryReport> recover(String name, Coordinator coordinator) {
        return Mono.defer(coordinator::recover)
                .timeout(ROUND_LIMIT)
                .doOnNext(report -> log(name, report))
                .doOnError(failure -> LOG.warn(
                        "Recovery by the Coordinator bean \"" + name + "\" failed, and will run again", failure))
                .onErrorComplete();
    }

    private static void log(String name, RecoveryReport report) {
        if (!report.isComplete()) {
            LOG.warn("Recovery by the Coordinator bean \"{}\" is incomplete, and will run again: {}", name, report);
        } else if (report.committed() + report.rolledBack() > 0) {
            LOG.info("Recovery by the Coordinator bean \"{}\" finished prepared transactions: {}", name, report);
        }
    }

    @Override
    public void stop() {
        Disposable running = rounds;
        rounds = null;
        if (running != null) {
            running.dispose();
        }
    }

    @Override
    public boolean isRunning() {
        return rounds != null;
    }
}
