package dev.enlist.test;

import com.sun.management.HotSpotDiagnosticMXBean;
import java.lang.management.ManagementFactory;
import java.time.ZoneId;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.TimeZone;
import java.util.concurrent.ConcurrentLinkedQueue;
import reactor.blockhound.BlockHound;
import reactor.blockhound.BlockingOperationError;

/**
 * Catches blocking calls on event loops and Reactor's non-blocking threads, with BlockHound. Such a call throws {@link
 * BlockingOperationError} and is also recorded, so swallowing the error does not hide it. The record is one for the
 * whole JVM, which needs the flag {@code -XX:+AllowRedefinitionToAddDeleteMethods}.
 *
 * <p>Class loading, {@code SecureRandom}, the queues of the JDK's executors and of the MariaDB driver, and writing a
 * log line are allowed.
 */
public final class BlockingCheck {

    private static final String FLAG = "AllowRedefinitionToAddDeleteMethods";
    private static final int MAX_RECORDED = 10;
    private static final Queue<AssertionError> SEEN = new ConcurrentLinkedQueue<>();

    private static boolean installed;

    private BlockingCheck() {}

    /**
     * Installs BlockHound for the rest of the JVM's life. Later calls do nothing.
     *
     * @throws IllegalStateException if the JVM flag is missing
     */
    public static synchronized void install() {
        if (installed) {
            return;
        }
        HotSpotDiagnosticMXBean vm = ManagementFactory.getPlatformMXBean(HotSpotDiagnosticMXBean.class);
        if (!Boolean.parseBoolean(vm.getVMOption(FLAG).getValue())) {
            throw new IllegalStateException("BlockHound cannot watch this JVM. Start it with -XX:+" + FLAG
                    + "; with Maven, put that in the argLine of maven-surefire-plugin.");
        }
        // The JDK reads its time zone tables from disk on first use, which must not be the driver's.
        TimeZone.getTimeZone(ZoneId.getAvailableZoneIds().iterator().next());
        TimeZone.getDefault();
        BlockHound.install(BlockingCheck::configure);
        installed = true;
    }

    /**
     * Fails if a blocking call has been seen since this was last called, and forgets those calls.
     *
     * @throws AssertionError whose cause has the stack of the first call
     */
    public static void assertNoneSeen() {
        List<AssertionError> calls = new ArrayList<>();
        for (AssertionError call = SEEN.poll(); call != null; call = SEEN.poll()) {
            calls.add(call);
        }
        if (!calls.isEmpty()) {
            AssertionError first = calls.remove(0);
            calls.forEach(first::addSuppressed);
            throw first;
        }
    }

    static void forget() {
        SEEN.clear();
    }

    /**
     * The MariaDB driver guards each connection's queue with a lock that it holds briefly. The methods that take it
     * also call subscribers, so to allow those by name would hide real blocking calls.
     */
    private static boolean isMariaDbQueueLock() {
        return StackWalker.getInstance()
                .walk(frames -> frames.map(StackWalker.StackFrame::getClassName)
                        .dropWhile(name -> !name.startsWith("java.util.concurrent.locks."))
                        .dropWhile(name -> name.startsWith("java.util.concurrent.locks."))
                        .findFirst())
                .filter(caller -> caller.startsWith("org.mariadb.r2dbc.client."))
                .isPresent();
    }

    /** A scheduler's thread that was already waiting for work when the check was installed is in unmarked frames. */
    private static boolean isIdleWorker() {
        return StackWalker.getInstance()
                .walk(frames -> frames.anyMatch(frame -> frame.getMethodName().equals("getTask")
                        && frame.getClassName().equals("java.util.concurrent.ThreadPoolExecutor")));
    }

    private static void configure(BlockHound.Builder builder) {
        builder.blockingMethodCallback(method -> {
            if (isMariaDbQueueLock() || isIdleWorker()) {
                return;
            }
            BlockingOperationError error = new BlockingOperationError(method);
            if (SEEN.size() < MAX_RECORDED) {
                SEEN.add(new AssertionError(
                        "Blocking call to " + method + " on the non-blocking thread "
                                + Thread.currentThread().getName(),
                        error));
            }
            throw error;
        });

        // A class or a service is read from disk once, on whichever thread needs it first.
        builder.allowBlockingCallsInside("java.lang.ClassLoader", "loadClass");
        builder.allowBlockingCallsInside("java.util.ServiceLoader$LazyClassPathLookupIterator", "hasNextService");

        // The MariaDB driver reads its version from its jar once, during its first login.
        builder.allowBlockingCallsInside("org.mariadb.r2dbc.util.VersionFactory", "getInstance");

        // The nonce of a SCRAM login, and TLS, read /dev/urandom, which never waits.
        builder.allowBlockingCallsInside("java.security.SecureRandom", "nextBytes");

        // The JDK's executors guard their queues with locks that are held for a few instructions.
        builder.allowBlockingCallsInside("java.util.concurrent.ScheduledThreadPoolExecutor$DelayedWorkQueue", "offer");
        builder.allowBlockingCallsInside("java.util.concurrent.ScheduledThreadPoolExecutor$DelayedWorkQueue", "remove");
        builder.allowBlockingCallsInside("java.util.concurrent.ScheduledThreadPoolExecutor$DelayedWorkQueue", "size");
        builder.allowBlockingCallsInside("java.util.concurrent.ThreadPoolExecutor", "addWorker");
        builder.allowBlockingCallsInside("java.util.concurrent.ThreadPoolExecutor", "getTask");
        builder.allowBlockingCallsInside("java.util.concurrent.ThreadPoolExecutor", "processWorkerExit");

        // Whether a log line is written synchronously is the choice of the logging set-up, not of the code that logs.
        builder.allowBlockingCallsInside("ch.qos.logback.classic.Logger", "buildLoggingEventAndAppend");
        builder.allowBlockingCallsInside("org.slf4j.simple.SimpleLogger", "write");
        builder.allowBlockingCallsInside("org.apache.logging.log4j.core.config.AppenderControl", "callAppender");
        builder.allowBlockingCallsInside("java.util.logging.Logger", "log");
    }
}
