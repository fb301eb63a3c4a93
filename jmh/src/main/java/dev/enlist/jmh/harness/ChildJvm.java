package dev.enlist.jmh.harness;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.PrintStream;
import java.io.UncheckedIOException;
import java.lang.management.ManagementFactory;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/** A JVM with this one's options and class path, in which a {@link ChildSide} times contenders when it is told to. */
public final class ChildJvm implements AutoCloseable {

    /** Marks an answer among whatever else the JVM prints. */
    static final String ANSWER = "answer: ";

    private final Process process;
    private final PrintStream orders;
    private final BufferedReader answers;
    private final Set<List<Object>> met = new HashSet<>();

    /** @param main calls {@link ChildSide#serve} */
    public ChildJvm(Class<?> main) {
        List<String> command = new ArrayList<>();
        command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
        command.addAll(ManagementFactory.getRuntimeMXBean().getInputArguments());
        command.addAll(List.of("-cp", System.getProperty("java.class.path"), main.getName()));
        try {
            process = new ProcessBuilder(command).redirectErrorStream(true).start();
        } catch (IOException failure) {
            throw new UncheckedIOException(failure);
        }
        orders = new PrintStream(process.getOutputStream(), true, StandardCharsets.UTF_8);
        answers = process.inputReader(StandardCharsets.UTF_8);
    }

    void begin(Scenario scenario, Testbed bed) {
        var unused = ask("begin", scenario.id(), bed.name, bed.serverUrl, bed.jdbcUrl, Integer.toString(bed.port));
    }

    /** True the first time that it is asked about this contender and this class of workload. */
    boolean meets(String contender, Workload workload) {
        return met.add(List.of(contender, workload.getClass()));
    }

    Sample time(String contender, Duration slice) {
        return Sample.parse(ask("time", contender, slice.toString()));
    }

    void end() {
        var unused = ask("end");
    }

    private String ask(String... words) {
        orders.println(String.join("\t", words));
        try {
            for (String line = answers.readLine(); line != null; line = answers.readLine()) {
                if (line.startsWith(ANSWER)) {
                    return line.substring(ANSWER.length());
                }
                System.err.println(line);
            }
        } catch (IOException failure) {
            throw new UncheckedIOException(failure);
        }
        throw new IllegalStateException("A contender's JVM ended at " + words[0] + ". Its output is above.");
    }

    /** The JVM ends with its input. */
    @Override
    public void close() {
        orders.close();
        answers.lines().forEach(System.err::println);
    }
}
