package dev.enlist.conformance.values;

import dev.enlist.tx.TransactionScope;
import java.util.Map;
import reactor.core.publisher.Mono;

/** The surroundings that can change how a value is written or read. */
enum Setup {
    DEFAULTS("UTC", "", "UTC", Map.of()),
    JVM_IN_TOKYO_AND_DRIVER_IN_UTC("Asia/Tokyo", "timeZone=UTC", "UTC", Map.of()),
    JVM_AT_AN_OFFSET("GMT+09:00", "", "UTC-9", Map.of()),
    DRIVER_AT_AN_OFFSET("America/St_Johns", "timeZone=GMT-03:30", "UTC+3:30", Map.of()),
    FORCED_BINARY("America/St_Johns", "forceBinary=true", "America/St_Johns", Map.of()),
    SESSION_STYLES("UTC", "options=IntervalStyle=iso_8601;bytea_output=escape", "UTC", Map.of()),
    SCOPE_IN_A_REGION(
            "Asia/Tokyo",
            "",
            "America/St_Johns",
            Map.of("TimeZone", "america/st_johns", "IntervalStyle", "sql_standard", "extra_float_digits", "3")),
    SCOPE_AT_AN_OFFSET(
            "UTC",
            "",
            "UTC+5:45",
            Map.of("timezone", "+05:45", "IntervalStyle", "postgres_verbose", "bytea_output", "escape")),
    SCOPE_WITH_OLD_STYLES(
            "UTC", "", "UTC-2", Map.of("TimeZone", "2", "DateStyle", "SQL, DMY", "extra_float_digits", "0"));

    final String jvmZone;
    final String driverOptions;
    private final String sessionZone;

    @SuppressWarnings("ImmutableEnumChecker")
    private final Map<String, String> settings;

    Setup(String jvmZone, String driverOptions, String sessionZone, Map<String, String> settings) {
        this.jvmZone = jvmZone;
        this.driverOptions = driverOptions;
        this.sessionZone = sessionZone;
        this.settings = settings;
    }

    /** As the server names it, so with POSIX's sign. */
    String sessionZone() {
        return sessionZone;
    }

    /** The server then sends 15 digits of a float, and nothing shows that there were more. */
    boolean roundsFloats() {
        return "0".equals(settings.get("extra_float_digits"));
    }

    boolean hasIsoDates() {
        return !settings.containsKey("DateStyle");
    }

    /** The work, as the first of a scope that has the settings, if there are any. */
    <T> Mono<T> around(Mono<T> work) {
        TransactionScope scope = TransactionScope.required();
        for (Map.Entry<String, String> setting : settings.entrySet()) {
            scope = scope.setting(setting.getKey(), setting.getValue());
        }
        return settings.isEmpty() ? work : scope.run(work);
    }
}
