package dev.enlist.jmh.harness;

import com.sun.management.OperatingSystemMXBean;
import java.lang.management.ManagementFactory;
import org.HdrHistogram.Histogram;

/** One contender's turn at a scenario, from the reset of the tables to the check of what it left. */
public final class Trial implements AutoCloseable {

    private final Scenario scenario;
    private final Testbed database;
    private final Load load;
    private int done;
    private long timed;
    private long cpuNanos;

    public Trial(Scenario scenario, Operation operation, Testbed database) {
        this.scenario = scenario;
        this.database = database;
        this.load = new Load(operation, scenario.callers());
        scenario.workload().reset(database);
    }

    /** The untimed part before a burst. */
    public void prepare() {
        if (scenario.workload().resetsEachTime() && done > 0) {
            scenario.workload().check(database, done);
            scenario.workload().reset(database);
            done = 0;
        }
    }

    /** The timed part. */
    public void burst() throws InterruptedException {
        long before = cpuTime();
        load.run(done, done + scenario.burst());
        cpuNanos += cpuTime() - before;
        timed += scenario.burst();
        done += scenario.burst();
    }

    private static long cpuTime() {
        return ((OperatingSystemMXBean) ManagementFactory.getOperatingSystemMXBean()).getProcessCpuTime();
    }

    /** Of the whole JVM, with its time in the kernel. */
    double cpuMicrosEach() {
        return cpuNanos / 1e3 / timed;
    }

    Histogram latencies() {
        return load.latencies();
    }

    /** Throws if the contender's work was wrong. */
    @Override
    public void close() {
        load.close();
        scenario.workload().check(database, done);
    }
}
