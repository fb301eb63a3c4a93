package dev.enlist.tx.internal.foreign;

import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.lang.reflect.Proxy;
import java.util.Arrays;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import reactor.core.Exceptions;

/** Objects that take the place of a pool's or a driver's, and can be cast to all the same interfaces. */
final class StandIns {

    /** One call on a stand-in. */
    @SuppressWarnings("ArrayRecordComponent") // Never compared.
    record Call(Method method, @Nullable Object @Nullable [] arguments) {

        String name() {
            return method.getName();
        }

        @Nullable
        Object on(Object target) {
            try {
                return method.invoke(target, arguments);
            } catch (InvocationTargetException thrown) {
                throw Exceptions.propagate(thrown.getTargetException());
            } catch (IllegalAccessException impossible) {
                throw new IllegalStateException(impossible);
            }
        }
    }

    /** Answers the calls on a stand-in, but for {@code equals} and {@code hashCode}. */
    interface Handler {
        @Nullable
        Object answer(Object standIn, Call call);
    }

    private static final ClassValue<Class<?>[]> INTERFACES = new ClassValue<>() {
        @Override
        protected Class<?>[] computeValue(Class<?> type) {
            return supertypes(type)
                    .filter(it -> it.isInterface() && Modifier.isPublic(it.getModifiers()))
                    .distinct()
                    .toArray(Class<?>[]::new);
        }
    };

    private StandIns() {}

    private static Stream<Class<?>> supertypes(Class<?> type) {
        Stream<Class<?>> direct =
                Stream.concat(Stream.ofNullable(type.getSuperclass()), Arrays.stream(type.getInterfaces()));
        return Stream.concat(Stream.of(type), direct.flatMap(StandIns::supertypes));
    }

    /** Whether no client can cast it to its class, and so none would notice a stand-in. */
    static boolean suits(Object target) {
        Class<?> type = target.getClass();
        return !Modifier.isPublic(type.getModifiers()) || Proxy.isProxyClass(type);
    }

    static Object of(Class<?> type, Handler handler) {
        return Proxy.newProxyInstance(
                type.getClassLoader(), INTERFACES.get(type), (self, method, arguments) -> switch (method.getName()) {
                    case "equals" -> self == arguments[0];
                    case "hashCode" -> System.identityHashCode(self);
                    default -> handler.answer(self, new Call(method, arguments));
                });
    }
}
