package dev.enlist.conformance.diagnosis;

import dev.enlist.conformance.OnBothPaths;
import java.util.Arrays;
import java.util.stream.Collectors;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Mono;

/** Reads errors and log lines as text, with what differs from run to run replaced. */
abstract class WithReports extends OnBothPaths {

    static final String SLEEP = "select pg_sleep(600)";

    /** A bound value, which no note and no log line may show. */
    static final String SECRET = "s3cr3t";

    /** Runs the text. All texts that are run in this way are first used at this line. */
    final Mono<Long> run(String sql) {
        return db.sql(sql).update();
    }

    /** The notes on the failure, one after another. */
    static String notes(Throwable failure) {
        return steady(Arrays.stream(failure.getSuppressed())
                .filter(note -> note.getClass().getSimpleName().endsWith("Note"))
                .map(Throwable::getMessage)
                .collect(Collectors.joining("\n")));
    }

    static String notes(Publisher<?> work) {
        return notes(failureOf(work));
    }

    /** Replaces measured times by TIME, a place in a test by HERE, and process and transaction ids by ID. */
    static String steady(String text) {
        return text.replaceAll("(?<!within )\\b\\d+(\\.\\d)? m?s\\b(?<!within \\d{1,6} ms)", "TIME")
                .replaceAll("dev\\.enlist\\.conformance\\.[\\w.$]+\\(\\w+\\.java:\\d+\\)", "HERE")
                .replaceAll("process \\d+", "process ID")
                .replaceAll("\\[\\p{XDigit}{8}]", "[ID]");
    }

    /** Runs the task with the switch for notes off. */
    static void withoutNotes(Runnable task) {
        System.setProperty("enlist.notes", "false");
        try {
            task.run();
        } finally {
            System.clearProperty("enlist.notes");
        }
    }
}
