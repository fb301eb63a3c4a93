package dev.enlist.sql.internal.pipeline;

import dev.enlist.tx.internal.support.Wrappers;
import io.r2dbc.postgresql.api.PostgresqlConnection;
import java.util.Arrays;

/** Says which wrapper keeps a connection from being pipelined, what that costs, and how to have pipelining back. */
final class WrapperAdvice {

    private static final String BYPASS = "beneathWrappers() (in Spring Boot, enlist.database.beneath-wrappers=true)";

    private static final String TYPES_KEPT =
            " Until then each statement takes a round trip, reads are not shared, and a"
                    + " stream in a transaction has no cursor. Parameter types, values and guarantees are unchanged.";

    private WrapperAdvice() {}

    static String about(Object wrapper) {
        if (!(Wrappers.innermost(wrapper) instanceof PostgresqlConnection)) {
            return "this wrapper hides the driver's connection. So Enlist also cannot ask the server for a parameter's type"
                    + " (some then need a cast), learn the session's time zone, use COPY or cancel a statement. Have the"
                    + " wrapper implement io.r2dbc.spi.Wrapped. To pipeline too, then bypass it with " + BYPASS + ".";
        } else if (isFrom("io.opentelemetry.javaagent.", wrapper)) {
            return "the OpenTelemetry Java agent wraps each connection, and would not see pipelined statements. Start the"
                    + " JVM with -Dotel.instrumentation.r2dbc.enabled=false, or bypass the agent with " + BYPASS + "."
                    + " Either drops the agent's spans for those statements; Enlist's starter records its own through"
                    + " Micrometer." + TYPES_KEPT;
        } else if (isFrom("io.r2dbc.proxy.", wrapper)) {
            return "r2dbc-proxy wraps each connection, and would not see pipelined statements. Spring Boot adds it whenever"
                    + " it is on the class path. Exclude R2dbcProxyAutoConfiguration, or bypass the wrapper with "
                    + BYPASS
                    + "." + TYPES_KEPT;
        }
        return "this wrapper would not see pipelined statements. Remove it, bypass it with " + BYPASS
                + ", or accept that with portable()." + TYPES_KEPT;
    }

    /** These wrappers are dynamic proxies, whose origin shows only in their interfaces. */
    private static boolean isFrom(String prefix, Object wrapper) {
        return Wrappers.layers(wrapper).stream()
                .flatMap(layer -> Arrays.stream(layer.getClass().getInterfaces()))
                .anyMatch(type -> type.getName().startsWith(prefix));
    }
}
