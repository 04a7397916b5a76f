// The program of docs/guides/debugging-tasks.md. It has a bug, which the first task finds.
#include <cstdio>

struct Account {
  char owner[8];
  long balance;
};

Account account = {"nobody", 100};

void rename(const char *name) {
  char *next = account.owner;
  while (*name)
    *next++ = *name++;
}

void post(long amount) {
  account.balance += amount;
}

void post(const char *note) {
  std::puts(note);
}

double interest(long balance, double rate) {
  return balance * rate / 100;
}

double close_year(int days) {
  long turnover = 0;
  for (int day = 1; day <= days; day++) {
    long amount = day % 7 - 3;
    post(amount);
    turnover += amount < 0 ? -amount : amount;
  }
  post("year closed");
  return interest(turnover, 1.25);
}

int main() {
  rename("Augustina");
  double earned = close_year(730);
  std::printf("%ld %.2f\n", account.balance, earned);
}
