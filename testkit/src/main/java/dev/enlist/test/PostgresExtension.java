package dev.enlist.test;

import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.extension.ParameterContext;
import org.junit.jupiter.api.extension.ParameterResolutionException;
import org.junit.jupiter.api.extension.ParameterResolver;

/**
 * Gives each test a {@link TestDatabase} of its own on {@link PostgresServer#shared()}, as a parameter of the test, its
 * constructor, or its {@code @BeforeEach} and {@code @AfterEach} methods. It installs {@link BlockingCheck}. After each
 * test it resumes the relay, fails the test if the database is not clean or a blocking call was seen, and closes the
 * database.
 *
 * <p>With {@code -Dio.netty.leakDetection.level=paranoid}, each test also runs under a {@link NettyLeakCheck}.
 */
public final class PostgresExtension implements BeforeEachCallback, AfterEachCallback, ParameterResolver {

    private static final ExtensionContext.Namespace NAMESPACE =
            ExtensionContext.Namespace.create(PostgresExtension.class);

    /** For JUnit to call. */
    public PostgresExtension() {}

    /** Returns the current test's database, made on first use, for extensions that build on this one. */
    public static TestDatabase database(ExtensionContext context) {
        if (context.getTestMethod().isEmpty()) {
            throw new ParameterResolutionException(
                    "A TestDatabase lasts for one test, so it cannot be given to code"
                            + " that runs once for a class. Take it in @BeforeEach, or use PostgresServer.shared().newDatabase().");
        }
        ExtensionContext.Store store = context.getStore(NAMESPACE);
        TestDatabase database = store.get(TestDatabase.class, TestDatabase.class);
        if (database == null) {
            BlockingCheck.install();
            database = PostgresServer.shared().newDatabase();
            store.put(TestDatabase.class, database);
        }
        return database;
    }

    @Override
    public ExtensionContextScope getTestInstantiationExtensionContextScope(ExtensionContext rootContext) {
        return ExtensionContextScope.TEST_METHOD;
    }

    @Override
    public boolean supportsParameter(ParameterContext parameter, ExtensionContext context) {
        return parameter.getParameter().getType() == TestDatabase.class;
    }

    @Override
    public TestDatabase resolveParameter(ParameterContext parameter, ExtensionContext context) {
        return database(context);
    }

    @Override
    public void beforeEach(ExtensionContext context) {
        BlockingCheck.install();
        BlockingCheck.forget();
        if ("paranoid".equalsIgnoreCase(System.getProperty("io.netty.leakDetection.level"))) {
            context.getStore(NAMESPACE).put(NettyLeakCheck.class, NettyLeakCheck.start());
        }
    }

    @Override
    public void afterEach(ExtensionContext context) {
        TestDatabase database = context.getStore(NAMESPACE).remove(TestDatabase.class, TestDatabase.class);
        NettyLeakCheck leaks = context.getStore(NAMESPACE).remove(NettyLeakCheck.class, NettyLeakCheck.class);
        List<Runnable> steps = new ArrayList<>();
        if (database != null) {
            steps.addAll(List.of(database::resumeRelay, database::assertClean, database::close));
        }
        steps.add(BlockingCheck::assertNoneSeen);
        if (leaks != null) {
            steps.add(leaks::close);
        }
        runAll(steps);
    }

    /** Throws the first failure, with the later ones suppressed. */
    private static void runAll(List<Runnable> steps) {
        for (int i = 0; i < steps.size(); i++) {
            try {
                steps.get(i).run();
            } catch (RuntimeException | AssertionError first) {
                try {
                    runAll(steps.subList(i + 1, steps.size()));
                } catch (RuntimeException | AssertionError later) {
                    first.addSuppressed(later);
                }
                throw first;
            }
        }
    }
}
