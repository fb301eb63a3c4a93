package dev.enlist.conformance.values;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.pipeline.Pools;
import dev.enlist.conformance.servers.NeedsOwnSession;
import java.util.TimeZone;
import org.junit.jupiter.api.AfterEach;

/** Lets a test choose the JVM's zone and the driver's options. */
@NeedsOwnSession("it gives settings at login")
abstract class InAnyZone extends OnBothPaths {

    private final TimeZone original = TimeZone.getDefault();

    /** Puts {@link #db} on one new connection. */
    final void connect(String jvmZone, String driverOptions) {
        // The judge's session opens at its first use, and must not follow.
        pg.execute("set timezone = 'UTC'");
        TimeZone.setDefault(TimeZone.getTimeZone(jvmZone));
        // A new factory, as the driver reads the JVM's zone when it is configured.
        db = path.database(Pools.withOptions(pg, driverOptions.isEmpty() ? "forceBinary=false" : driverOptions));
    }

    @AfterEach
    final void restoreZone() {
        TimeZone.setDefault(original);
    }
}
