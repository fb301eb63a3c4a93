package dev.enlist.jmh;

import dev.enlist.jmh.harness.ChildJvm;
import dev.enlist.jmh.harness.ChildSide;
import dev.enlist.jmh.workloads.Names;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Function;

/** The JVMs of a run: one for each library, so that none is compiled to another's profile. */
final class ChildJvms implements Function<String, ChildJvm>, AutoCloseable {

    private final Map<String, ChildJvm> byLibrary = new HashMap<>();

    public static void main(String[] args) {
        ChildSide.serve(Catalog.SCENARIOS);
    }

    @Override
    public ChildJvm apply(String contender) {
        return byLibrary.computeIfAbsent(Names.libraryOf(contender), library -> new ChildJvm(ChildJvms.class));
    }

    @Override
    public void close() {
        byLibrary.values().forEach(ChildJvm::close);
    }
}
